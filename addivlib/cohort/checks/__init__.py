"""Looking for swapped, duplicated and wrongly sexed samples."""
