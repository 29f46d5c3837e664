"""How packages lie in storage locations: shared by the scripts that store them and by the catalogue."""
