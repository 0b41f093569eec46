"""Where the files of an export go, which may be replaced, and the description that lists them."""
