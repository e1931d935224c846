# From the repository's root: docker build -f docker/cpu.Dockerfile -t fastpso .
FROM python:3.11-slim AS build
COPY pyproject.toml README.md LICENSE /source/
COPY fastpso /source/fastpso
COPY kernels /source/kernels
RUN python -m venv /opt/fastpso \
    && /opt/fastpso/bin/pip install --no-cache-dir "/source[sweep,plot]"

FROM python:3.11-slim
COPY --from=build /opt/fastpso /opt/fastpso
RUN useradd --create-home --uid 1000 fastpso
ENV PATH=/opt/fastpso/bin:$PATH
USER 1000
WORKDIR /home/fastpso
ENTRYPOINT ["fastpso"]
CMD ["doctor"]
