"""Finding the step, or the bin of the residual, that meets a quality, a size or a PSNR."""
