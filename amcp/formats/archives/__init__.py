"""Reading, extracting and writing zip, 7z and tar files and their relatives."""
