"""The `pwa-filter` command. It needs no ROS."""
