"""Write one module's object code for this machine to standard output. `first_use` runs this.

python -m rbfis_codec.kernels.compiler MODULE DIGEST BUILD
"""

import sys

from rbfis_codec.kernels import builds
from rbfis_codec.kernels.compiler import objects

if __name__ == "__main__":
    module, digest, build_name = sys.argv[1:]
    (build,) = (build for build in (*builds.host().builds, builds.CHECKED) if build.name == build_name)
    sys.stdout.buffer.write(objects.for_process(module, digest, build))
