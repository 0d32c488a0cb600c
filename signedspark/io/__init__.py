"""Files in and out: dialects, readers, adapters and safe output folders."""
