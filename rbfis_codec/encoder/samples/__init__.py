"""What the encoder finds in the samples: their ranges, outliers, colours, spots and busy parts."""
