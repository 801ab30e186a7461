"""A person's uploaded files and saved scenarios."""
