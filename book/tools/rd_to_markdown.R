# Print the R package's help pages as Markdown, for the book. Run from the project's root.
# R's own converters make whole pages, with links into a help system that the book does not have.

tag <- function(node) attr(node, "Rd_tag")

plain <- function(node) paste(unlist(node), collapse = "")

inline <- function(nodes) paste(vapply(nodes, convert, ""), collapse = "")

one_line <- function(text) gsub("\\s+", " ", trimws(text))

fence <- function(text) sprintf("```r\n%s\n```", trimws(text))

bullets <- function(nodes) {
  item <- cumsum(vapply(nodes, tag, "") == "\\item")
  texts <- vapply(split(nodes[item > 0], item[item > 0]), function(part) inline(part[-1]), "")
  sprintf("\n\n%s\n\n", paste("-", one_line(texts), collapse = "\n"))
}

convert <- function(node) {
  switch(tag(node),
    TEXT = , RCODE = , VERB = plain(node),
    COMMENT = "",
    "\\code" = , "\\verb" = , "\\link" = , "\\pkg" = , "\\file" = , "\\env" =
      sprintf("`%s`", plain(node)),
    "\\emph" = sprintf("*%s*", inline(node)),
    "\\strong" = sprintf("**%s**", inline(node)),
    "\\eqn" = sprintf("$%s$", plain(node[[1]])),
    "\\dots" = "...",
    "\\method" = sprintf("## For class '%s'\n%s", plain(node[[2]]), plain(node[[1]])),
    "\\dontrun" = , "\\donttest" = inline(node),
    "\\dontshow" = "",
    "\\preformatted" = sprintf("\n%s\n", fence(plain(node))),
    "\\itemize" = bullets(node),
    "\\describe" = inline(node),
    "\\item" = sprintf("\n\n`%s`\n: %s\n\n", inline(node[[1]]), one_line(inline(node[[2]]))),
    stop("No Markdown for the Rd macro ", tag(node))
  )
}

section <- function(node) {
  titled <- function(title, text) sprintf("```{rubric} %s\n```\n\n%s", title, trimws(text))
  switch(tag(node),
    "\\description" = trimws(inline(node)),
    "\\usage" = fence(inline(node)),
    "\\arguments" = titled("Arguments", inline(node)),
    "\\value" = titled("Value", inline(node)),
    "\\details" = titled("Details", inline(node)),
    "\\section" = titled(inline(node[[1]]), inline(node[[2]])),
    "\\examples" = titled("Examples", fence(inline(node))),
    ""
  )
}

page <- function(rd) {
  field <- function(name) rd[[match(name, vapply(rd, tag, ""))]]
  title <- one_line(inline(field("\\title")))
  heading <- sprintf("## `%s`\n\n**%s**", plain(field("\\name")), title)
  sections <- vapply(rd[order(vapply(rd, tag, "") != "\\description")], section, "")
  paste(c(heading, sections[nzchar(sections)]), collapse = "\n\n")
}

pages <- lapply(sort(dir("r_wrapper/man", "[.]Rd$", full.names = TRUE)), tools::parse_Rd)
has_usage <- vapply(pages, function(rd) "\\usage" %in% vapply(rd, tag, ""), NA)
cat(vapply(pages[has_usage], page, ""), sep = "\n\n")
