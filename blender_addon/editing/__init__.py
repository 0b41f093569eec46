"""The second pass: changes to blocks and to finished motion that need no model."""
