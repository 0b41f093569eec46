"""Tagged sentences for the reader: written ones, and ones composed from captions and a grammar."""
