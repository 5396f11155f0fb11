"""The page in Chromium. As a package, its tests share one browser. All values are made up."""
