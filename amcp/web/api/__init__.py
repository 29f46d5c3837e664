"""The REST routes: Archivematica's dashboard and Storage Service, and amcp's own."""
