"""The default method for sizes, rules between facilities, further terms, large capacities and a limit on moves."""
