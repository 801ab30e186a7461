"""What the server keeps between requests: cached results, background jobs and downloads."""
