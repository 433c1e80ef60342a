"""From a download, as it was saved, to series on a calendar. `pipeline` has the steps in order."""
