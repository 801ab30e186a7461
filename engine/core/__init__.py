"""What every layer needs: errors, files, compiled kernels, the disk cache and parallel work."""
