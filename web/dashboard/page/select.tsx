interface SelectProps {
  readonly label: string;
  readonly value: string | undefined;
  readonly options: readonly { readonly name: string; readonly label: string }[];
  readonly onChange: (name: string) => void;
}

/** Nothing, where there is no choice. */
export function Select({ label, value, options, onChange }: SelectProps) {
  if (options.length < 2) return null;
  return (
    <select aria-label={label} value={value} onChange={({ target }) => onChange(target.value)}>
      {options.map((option) => (
        <option key={option.name} value={option.name}>
          {option.label}
        </option>
      ))}
    </select>
  );
}
