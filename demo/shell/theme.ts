import { byId } from '../dom.js';

const THEME = 'sluice-theme';

/** The page follows the system until the user chooses. */
export function offerThemes(): void {
  const { style } = document.documentElement;
  style.colorScheme = localStorage.getItem(THEME) ?? '';
  byId('theme').onclick = () => {
    const dark = style.colorScheme
      ? style.colorScheme === 'dark'
      : matchMedia('(prefers-color-scheme: dark)').matches;
    style.colorScheme = dark ? 'light' : 'dark';
    localStorage.setItem(THEME, style.colorScheme);
  };
}
