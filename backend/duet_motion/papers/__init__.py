"""All that is one paper's own, in a folder for each. `table` names them."""
