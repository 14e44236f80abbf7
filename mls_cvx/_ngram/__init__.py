"""N-gram language models: named passes over sorted flat arrays, and the ARPA format."""
