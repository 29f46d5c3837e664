"""Reading and writing the formats of files: METS, BagIt, control files, archives, XML and YAML."""
