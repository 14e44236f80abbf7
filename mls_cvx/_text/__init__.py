"""Text in and out: decoding streams, writing files safely, and the printable `Table`."""
