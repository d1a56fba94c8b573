"""Messages between vertices: from the outbox, over the wire between ranks, to the inbox."""
