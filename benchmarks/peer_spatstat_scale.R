# For pattern_scale.py: writes spatstat's data sets with its results, or times it on "large".
suppressMessages(library(spatstat))
save <- function(name, values) write.table(values, name, row.names = FALSE, col.names = FALSE)

if (file.exists("large")) {
    p <- read.table("large")
    X <- ppp(p[, 1], p[, 2], c(0, 10000), c(0, 10000))
    r <- seq(0, scan("reach", quiet = TRUE), length.out = 41)
    took <- function(step) system.time(step)[["elapsed"]]
    curve <- function(f, ...) took(envelope(X, f, nsim = 24, verbose = FALSE, ...))
    save("seconds", c(
        clarkevans = took(clarkevans.test(X, correction = "Donnelly", nsim = 20)),
        G = curve(Gest, correction = "rs"),
        L = curve(Lest, r = r, correction = "translate"),
        g = curve(pcf, r = r, correction = "translate"),
        thomas = took(thomas.estK(Kest(X, r = r, correction = "translate"))),
        heat = took(density(X, 50, diggle = TRUE, dimyx = 1000))))
    quit()
}
for (name in c("redwood", "bei", "finpines", "chorley")) {
    X <- unmark(get(name))
    side <- min(sidelengths(Frame(X)))
    r <- seq(0, side / 5, length.out = 401)
    save(paste0(name, ".points"), coords(X))
    save(paste0(name, ".window"), as.data.frame(vertices(Window(X))))
    K <- Kest(X, r = r, correction = "translate")
    g <- pcf(X, r = r, correction = "translate", bw = 2.5 * side / 200 / sqrt(5))
    save(paste0(name, ".curves"), cbind(r, sqrt(K$trans / pi), g$trans)[-1, ])
    save(paste0(name, ".heat"), as.data.frame(density(X, side / 12, diggle = TRUE, dimyx = 200)))
    save(paste0(name, ".sizes"), c(side / 5, side / 12, thomas.estK(K)$clustpar[["scale"]]))
}
