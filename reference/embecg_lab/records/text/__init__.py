"""Tables of text, as recorders and spreadsheets write them."""
