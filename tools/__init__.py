"""Scripts that write parts of the manual. They are no part of the installed product."""
