"""What any long or random job needs: seeds, warnings, progress and workers."""
