"""The methods that encode a group of integer signals. `table` lists them."""
