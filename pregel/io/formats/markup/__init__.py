"""GraphML, GEXF and GML, which one rank parses an element at a time."""
