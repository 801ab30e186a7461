"""Everything a person sees: figures, pages, briefings and the command line."""
