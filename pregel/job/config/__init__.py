"""From a job file, flags or keyword arguments to a checked job and its programs."""
