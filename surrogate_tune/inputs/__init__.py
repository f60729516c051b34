"""Reading what people write: text files, numbers, YAML and typed options. All input passes through here."""
