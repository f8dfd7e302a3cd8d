"""The public face for notebooks: labelled pandas objects in and out, through the job's own code."""
