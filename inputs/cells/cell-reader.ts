/** Turns the cells of one column into the values that a clean file would hold. */
export interface CellReader {
  /** Learns from a cell. True if what it means depends on the rest of the file. */
  study(cell: string): boolean;
  /** Throws if the cell is ambiguous. Call it for a cell in doubt only after every cell was studied. */
  read(cell: string): unknown;
}

/** The user's word on what a file leaves open. */
export interface CellOptions {
  readonly dateOrder?: "dmy" | "mdy" | "ymd";
  readonly decimalMark?: "point" | "comma";
  readonly listSeparator?: string;
}
