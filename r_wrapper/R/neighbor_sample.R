#' Draw X given Z from the nearest rows
#'
#' For each row of `z_new`, takes the `x` of a row whose `z` is near. With `k = 1` this is
#' Algorithm 1 of Li et al. (2023). Columns of `z` are standardised, so their units do not matter.
#'
#' @inheritParams ci_test
#' @param x The variable to draw: a vector, factor, matrix or data frame.
#' @param z The variables that decide which rows are near.
#' @param z_new The values of Z to draw for. Columns are matched to those of `z` by name, or by
#'   position if they have none. With `NULL`, the rows of `z` are split at random in two and each
#'   half draws from the other, since a row is its own nearest neighbour.
#' @param k The number of nearest rows to draw among.
#' @param na.action What to do with missing values in `x` and `z`. By default they are an error.
#'   [na.omit] leaves their rows out.
#' @return Values of `x`, of the same class: one for each row of `z_new`, or for each complete row.
#' @inherit ci_test references
#' @examples
#' neighbor_sample(iris$Species, iris$Petal.Length, z_new = c(1.5, 4, 6), seed = 1)
#'
#' drawn <- neighbor_sample(mtcars$mpg, mtcars[c("wt", "hp")], seed = 1)
#' plot(mtcars$mpg, drawn)
#' @export
neighbor_sample <- function(x, z, z_new = NULL, k = 1, na.action = na.fail, seed = NULL) {
  rows <- apply_na_action(list(x = as_frame(x, "x"), z = as_frame(z, "z")), na.action)
  donors <- rows$data$x
  # Python draws row numbers, so that the values never leave R and keep every attribute.
  numbers <- seq_len(NROW(donors))
  numbers[incomplete_rows(donors)] <- NA
  picks <- call_python(
    "neighbor_sample",
    data = list(x = numbers, z = rows$data$z, z_new = z_new),
    options = list(k = k, missing = rows$missing),
    seed = seed
  )
  drawn <- restore_shape(take_rows(donors, picks), shape_of(x))
  if (is.matrix(x)) {
    colnames(drawn) <- colnames(x)
  }
  if (is.data.frame(x)) {
    class(drawn) <- intersect(class(x), c("tbl_df", "tbl", "data.table", "data.frame"))
  }
  drawn
}
