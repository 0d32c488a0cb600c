"""Features that only stored models of earlier formats have. Fitting never imports them."""
