"""ECG in XML: `document` parses it safely, and each vocabulary has a module."""
