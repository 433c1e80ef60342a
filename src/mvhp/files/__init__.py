"""What mvhp writes: tables, folders and the model file."""
