# The whole appliance. It copies what "make image" or "make dist" has laid out in dist/image:
#
#   make image
#   buildah build --format docker -t runtower .     # the OCI format would drop the health check
#   docker build -f Containerfile -t runtower .
FROM scratch
ARG TARGETARCH
COPY dist/image/${TARGETARCH:-amd64}/ /
COPY --chown=65532:65532 dist/image/writable/ /

USER 65532:65532
ENV PATH=/usr/local/bin RUNTOWER_WORKSPACE=/workspace
VOLUME /workspace
WORKDIR /workspace
EXPOSE 443 4317 4318

HEALTHCHECK --interval=30s --timeout=10s --start-period=30s CMD ["/usr/local/bin/runtower", "healthcheck"]
ENTRYPOINT ["/usr/local/bin/runtower"]
CMD ["serve"]
