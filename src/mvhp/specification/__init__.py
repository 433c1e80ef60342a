"""From options and a panel to one frozen value that says which model is fitted."""
