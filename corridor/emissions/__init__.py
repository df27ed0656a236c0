"""What each train and source gives off, where and when. A file for each kind, and no grid."""
