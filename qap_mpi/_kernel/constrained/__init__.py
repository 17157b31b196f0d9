"""The compiled steps of the search that keeps sizes, rules between facilities, further terms and limits on moves."""
