"""`python -m components.manual [FOLDER]` writes the site, by default to site/."""

import sys
from pathlib import Path

from components.manual import site

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "site")
site.write(folder)
print(f"The manual is at {(folder / 'index.html').resolve().as_uri()}")
