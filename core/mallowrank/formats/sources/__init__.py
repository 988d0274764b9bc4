"""`_paths` lists the files, `_source` gives their bytes, and `_content` tells each one's format."""
