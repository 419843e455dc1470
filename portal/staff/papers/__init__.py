"""Pages for the statutory papers, and for what staff enter for papers and bills."""
