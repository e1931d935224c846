# From the repository's root: docker build -f docker/cuda.Dockerfile -t fastpso-cuda .
# CuPy and NVRTC come as wheels, and `docker run --gpus all` brings the driver, so the base image
# needs no CUDA. For a CUDA 12 driver, add --build-arg CUDA=cuda12.
FROM python:3.11-slim AS build
ARG CUDA=cuda13
COPY pyproject.toml README.md LICENSE /source/
COPY fastpso /source/fastpso
COPY kernels /source/kernels
RUN python -m venv /opt/fastpso \
    && /opt/fastpso/bin/pip install --no-cache-dir "/source[sweep,plot,${CUDA}]"

FROM python:3.11-slim
COPY --from=build /opt/fastpso /opt/fastpso
RUN useradd --create-home --uid 1000 fastpso
ENV PATH=/opt/fastpso/bin:$PATH \
    NVIDIA_VISIBLE_DEVICES=all \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility
USER 1000
WORKDIR /home/fastpso
ENTRYPOINT ["fastpso"]
CMD ["doctor"]
