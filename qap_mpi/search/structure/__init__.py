"""What can be found in a problem's data: symmetries, interchangeable items, graphs and geometry."""
