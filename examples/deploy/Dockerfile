# From the repository's root: docker build -f examples/deploy/Dockerfile -t gfskit .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -o /out/ ./cmd/gfs ./examples/daily

# Not an empty image: tasks may need a shell or a C library.
FROM debian:bookworm-slim
RUN useradd --uid 7700 --user-group gfs \
 && useradd --uid 7701 --user-group gfs-task \
 && install -d -o gfs -g gfs /srv/gfs
COPY --from=build /out/ /usr/local/bin/
USER 7700:7700
ENTRYPOINT ["gfs"]
