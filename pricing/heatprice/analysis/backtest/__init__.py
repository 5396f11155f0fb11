"""What a draft clause would have charged in past years, beside the current one."""
